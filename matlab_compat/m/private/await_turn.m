function file = await_turn(python)
%AWAIT_TURN Wait for Python's line, which names the file of the messages.
%   It polls, since Ctrl-C cannot interrupt a read that blocks.
mark = 'farsa_call:';
text = '';
started = tic;
while true
    running = python.is_running();
    text = [text, python.read()];
    place = strfind(text, mark);
    if ~isempty(place) && text(end) == char(10)
        file = strtok(text(place(end) + numel(mark):end), char(10));
        return
    end
    if ~running && isfield(python, 'file')
        error('farsa:python', 'Python ended during the call, perhaps out of memory. %s', text);
    elseif ~running
        error('farsa:python', ['%s did not start. Set FARSA_PYTHON to the program of a ', ...
              'Python that has farsa installed. %s'], python.program, text);
    end
    pause(min(0.05, 0.0005 + toc(started) / 50));  % adds at most 2% to the wait
end
end
