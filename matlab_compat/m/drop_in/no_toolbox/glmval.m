function varargout = glmval(varargin)
%GLMVAL yhat = GLMVAL(b, X, link, Name, Value, ...), by way of Python.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = farsa_call('glmval', varargin{:});
end
