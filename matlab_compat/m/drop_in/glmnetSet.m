function varargout = glmnetSet(varargin)
%GLMNETSET options = GLMNETSET(some_options), on farsa's solver.
%   See also FARSA_CALL.
[varargout{1:max(nargout, 1)}] = forward('glmnetSet', varargin{:});
end
