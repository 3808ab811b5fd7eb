function varargout = cvglmnetCoef(varargin)
%CVGLMNETCOEF coef = CVGLMNETCOEF(cv, s), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('cvglmnetCoef', varargin{:});
end
