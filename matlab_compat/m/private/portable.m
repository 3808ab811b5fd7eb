function [value, handles] = portable(value, handles)
%PORTABLE A value that a .mat file can carry to Python, with no objects in it.
%   Some become structs marked by farsa_class, which server.py restores.
%   Function handles stay here, and are added to handles.
if iscell(value) && ~iscellstr(value)
    for k = 1:numel(value)
        [value{k}, handles] = portable(value{k}, handles);
    end
elseif isstruct(value)
    names = fieldnames(value);
    for k = 1:numel(value)
        for n = 1:numel(names)
            [value(k).(names{n}), handles] = portable(value(k).(names{n}), handles);
        end
    end
elseif isa(value, 'function_handle')
    handles{end + 1} = value;
    value = struct('farsa_class', 'function_handle', 'number', numel(handles));
elseif isa(value, 'string') && isscalar(value)
    value = char(value);
elseif isa(value, 'string') || (ischar(value) && size(value, 1) > 1)
    value = cellstr(value);
elseif isa(value, 'categorical')
    value = struct('farsa_class', 'categorical', 'codes', double(value), ...
                   'categories', {categories(value)});
elseif isa(value, 'cvpartition')
    value = partition(value);
elseif isa(value, 'RandStream')  % among the options of statset, which have no effect
    value = [];
else
    require(~isobject(value) && (isnumeric(value) || islogical(value) || ischar(value) || ...
                                 iscell(value)), ...
            'farsa_call cannot pass a %s to Python; give its contents as arrays', class(value));
end
end

function value = partition(c)
if isprop(c, 'Fields')  % from drop_in/no_toolbox
    value = c.Fields;
    return
end
sets = false(c.NumObservations, c.NumTestSets);
for k = 1:c.NumTestSets
    sets(:, k) = test(c, k);
end
value = struct('farsa_class', 'cvpartition', 'sets', sets);
end
