function varargout = glmnet(varargin)
%GLMNET fit = GLMNET(x, y, family, options), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('glmnet', varargin{:});
end
