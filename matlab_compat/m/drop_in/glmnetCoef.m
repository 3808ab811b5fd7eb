function varargout = glmnetCoef(varargin)
%GLMNETCOEF coef = GLMNETCOEF(fit, s, exact), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('glmnetCoef', varargin{:});
end
