function child = octave_child(program, words)
%OCTAVE_CHILD Start a program under Octave. The fields are those of JAVA_CHILD.
mlock;  % or CLEAR would remove the functions behind the fields
[to_child, from_child, pid] = popen2(program, words);
pipes = struct('id', {to_child, from_child}, 'name', {fopen(to_child), fopen(from_child)});
child.send_line = @() send_line(to_child);
child.read = @() read(from_child);
child.is_running = @() is_running(pid);
child.is_usable = @() is_running(pid) && all(arrayfun(@is_open, pipes));
child.stop = @() stop(pid, pipes);
end

function send_line(pipe)
fprintf(pipe, '\n');
fflush(pipe);
end

function text = read(pipe)
text = char(fread(pipe, [1, Inf], 'uint8'));
fclear(pipe);
end

function running = is_running(pid)
running = waitpid(pid, WNOHANG) == 0;
end

function open = is_open(pipe)
% After FCLOSE('all'), its number may belong to one of the user's files.
open = any(fopen('all') == pipe.id) && strcmp(fopen(pipe.id), pipe.name);
end

function stop(pid, pipes)
for pipe = pipes(arrayfun(@is_open, pipes))
    fclose(pipe.id);
end
if is_running(pid) && ~ispc  % Windows has no signals; there it ends after its call
    signals = SIG();
    kill(pid, signals.TERM);
    waitpid(pid);
end
end
