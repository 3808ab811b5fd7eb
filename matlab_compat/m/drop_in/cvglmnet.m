function varargout = cvglmnet(varargin)
%CVGLMNET cv = CVGLMNET(x, y, family, options, type, nfolds, foldid, ...), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('cvglmnet', varargin{:});
end
