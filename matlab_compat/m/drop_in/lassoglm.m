function varargout = lassoglm(varargin)
%LASSOGLM [B, FitInfo] = LASSOGLM(X, y, distr, Name, Value, ...), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('lassoglm', varargin{:});
end
