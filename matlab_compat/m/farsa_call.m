function varargout = farsa_call(name, varargin)
%FARSA_CALL Run a function of Python's matlab_compat, on the compiled solver.
%   [B, FitInfo] = FARSA_CALL('lasso', X, y, 'CV', 10)
%
%   Arguments and outputs are those of the MATLAB function of that name. The
%   environment variable FARSA_PYTHON names the Python that has farsa installed:
%
%       setenv('FARSA_PYTHON', '/path/to/venv/bin/python')
%
%   Python starts at the first call and is kept. FARSA_CALL('close') ends it.
%   With the folder drop_in on the path, LASSO, LASSOGLM and GLMNET call this.
%
%   See also FARSA.
require(nargin > 0 && (ischar(name) || isa(name, 'string')), ...
        'the first argument of farsa_call must be the name of a function');
name = char(name);
if strcmp(name, 'close')
    python_process('close');
    return
end
[inputs, handles] = portable(varargin, {});

% Python's random folds follow rng. The draw counts only if Python uses it.
generator = rng;
seed = floor(rand * 2 ^ 32);
rng(generator);

call = struct('name', name, 'inputs', {inputs}, 'count', nargout, 'folder', pwd, 'seed', seed);
reply = converse(python_process(), call, handles);
if isfield(reply, 'error')
    error(reply.identifier, '%s', reply.error);
end
if reply.drew
    rand(1);
end
for k = 1:numel(reply.warnings)
    warning('farsa:warning', '%s', reply.warnings{k});
end
varargout = reply.outputs;
if reply.is_loss
    varargout = {struct('farsa_class', 'loss', 'name', name, 'inputs', {varargin})};
end
end

function reply = converse(python, call, handles)
% Python evaluates no function handle itself, but asks for each value.
% After Ctrl-C, or an error in a handle, it would still be in this call.
progress = containers.Map({'finished'}, {false});
guard = onCleanup(@() close_unless(progress));
reply = exchange(python, call);
while isfield(reply, 'handle')
    outputs = cell(1, reply.count);
    fun = handles{reply.handle};
    [outputs{:}] = fun(reply.inputs{:});
    reply = exchange(python, struct('outputs', {portable(outputs, {})}));
end
progress('finished') = true;
end

function close_unless(progress)
if ~progress('finished')
    python_process('close');
end
end

function reply = exchange(python, message)
if exist('OCTAVE_VERSION', 'builtin')
    save('-v6', python.file, 'message');
else
    about = whos('message');
    if about.bytes < 2e9  % the most that version 7 holds
        save(python.file, 'message', '-v7', '-nocompression');
    else
        save(python.file, 'message', '-v7.3', '-nocompression');
    end
end
python.send_line();
await_turn(python);
saved = load(python.file);
reply = saved.message;
if ~isempty(reply.printed)
    fprintf('%s', reply.printed);
end
end
