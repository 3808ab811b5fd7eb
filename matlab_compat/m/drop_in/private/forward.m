function varargout = forward(name, varargin)
%FORWARD Call FARSA_CALL, whose folder need not be on the path yet.
if ~exist('farsa_call', 'file')
    addpath(fileparts(fileparts(fileparts(mfilename('fullpath')))), '-end');
end
[varargout{1:nargout}] = farsa_call(name, varargin{:});
end
