function child = java_child(program, words)
%JAVA_CHILD Start a program under MATLAB, which has pipes only through Java.
%   send_line()   writes a line to the program
%   read()        what it has written so far, without waiting
%   is_running()  whether it has not ended
%   is_usable()   whether it runs and its pipes are open
%   stop()        ends it
mlock;  % or CLEAR would remove the functions behind the fields
if ~usejava('jvm')
    error('farsa:python', 'farsa_call needs Java to start Python: start MATLAB without -nojvm');
end
command = javaArray('java.lang.String', 1 + numel(words));
words = [{program}, words];
for k = 1:numel(words)
    command(k) = javaObject('java.lang.String', words{k});
end
builder = javaObject('java.lang.ProcessBuilder', command);
builder.redirectErrorStream(true);
hide_matlabs_libraries(builder.environment());
try
    process = builder.start();
catch
    error('farsa:python', ['%s did not start. Set FARSA_PYTHON to the program of a Python ', ...
          'that has farsa installed.'], program);
end
writer = javaObject('java.io.PrintStream', process.getOutputStream(), true);
reader = javaObject('java.io.BufferedReader', ...
                    javaObject('java.io.InputStreamReader', process.getInputStream(), 'UTF-8'));
child.send_line = @() writer.println();
child.read = @() read(reader);
child.is_running = @() process.isAlive();
child.is_usable = child.is_running;
child.stop = @() stop(process);
end

function hide_matlabs_libraries(environment)
% MATLAB puts its own, older runtime libraries first, and NumPy fails on them.
folders = strsplit(getenv('LD_LIBRARY_PATH'), pathsep);
is_matlabs = strncmp(folders, matlabroot, numel(matlabroot));
if any(is_matlabs)
    environment.put('LD_LIBRARY_PATH', strjoin(folders(~is_matlabs), pathsep));
end
end

function text = read(reader)
text = '';
while reader.ready()
    text = [text, char(reader.readLine()), char(10)];
end
end

function stop(process)
process.destroy();
process.waitFor();
end
