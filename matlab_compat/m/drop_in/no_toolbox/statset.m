function varargout = statset(varargin)
%STATSET options = STATSET(Name, Value, ...), by way of Python.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = farsa_call('statset', varargin{:});
end
