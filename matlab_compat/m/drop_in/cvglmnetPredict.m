function varargout = cvglmnetPredict(varargin)
%CVGLMNETPREDICT out = CVGLMNETPREDICT(cv, newx, s, type, exact, offset), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('cvglmnetPredict', varargin{:});
end
