function varargout = glmnetPredict(varargin)
%GLMNETPREDICT out = GLMNETPREDICT(fit, newx, s, type, exact, offset), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('glmnetPredict', varargin{:});
end
