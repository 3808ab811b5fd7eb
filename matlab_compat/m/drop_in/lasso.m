function varargout = lasso(varargin)
%LASSO [B, FitInfo] = LASSO(X, y, Name, Value, ...), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('lasso', varargin{:});
end
