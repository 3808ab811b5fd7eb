function python = python_process(action)
%PYTHON_PROCESS The running server.py, started if need be; or with 'close', end it.
%   No shell takes part, and no socket: it is a child, with a pipe each way.
persistent kept
mlock;  % scripts begin with CLEAR ALL, and starting Python takes a second
program = getenv('FARSA_PYTHON');
if isempty(program) && ispc
    program = 'python';
elseif isempty(program)
    program = 'python3';
end
closing = nargin > 0 && strcmp(action, 'close');
if ~isempty(kept) && (closing || ~strcmp(kept.program, program) || ~kept.is_usable())
    old = kept;
    kept = [];
    old.stop();
    remove_folder(old.file);
end
if isempty(kept) && ~closing
    kept = start(program);
end
python = kept;
end

function python = start(program)
% -P keeps the files of the current folder from standing in for Python's modules.
words = {'-P', '-m', 'matlab_compat.server'};
if exist('OCTAVE_VERSION', 'builtin')
    python = octave_child(program, words);
else
    python = java_child(program, words);
end
python.program = program;
try
    python.file = await_turn(python);
catch problem
    python.stop();
    rethrow(problem);
end
end

function remove_folder(file)
% A process that is stopped cannot do this itself.
if exist(file, 'file')
    delete(file);
end
[~] = rmdir(fileparts(file));
end
