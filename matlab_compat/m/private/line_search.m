function [trial, backtracks] = line_search(problem, point, direction, signs, slope, options, boundary_below)
%LINE_SEARCH Algorithm 6, which is Algorithm 4 where SIGNS are all 0. Empty if it fails.
%   Any decrease will do for a step that is projected back onto the orthant, since
%   it zeroes a variable. Inside the orthant the decrease must be sufficient.
accepts = @(trial, step) step * slope < 0 && ...
    trial.objective - point.objective <= options.eta * step * slope;
was_outside = false;
for backtracks = 0:options.maxback
    step = options.xi ^ backtracks;
    [x, outside] = project(point.x + step * direction, signs);
    trial = point_at(problem, x);
    if outside && trial.objective < point.objective
        return
    end
    if ~outside && accepts(trial, step)
        if was_outside && step <= boundary_below
            [boundary, step] = to_boundary(problem, point, direction, signs);
            if accepts(boundary, step)
                trial = boundary;
            end
        end
        return
    end
    was_outside = outside;
end
trial = [];
end

function [x, outside] = project(x, signs)
reversed = x .* signs < 0;
x(reversed) = 0;
outside = any(reversed);
end

function [boundary, step] = to_boundary(problem, point, direction, signs)
% Lines 8 and 9: the longest step that stays in the orthant.
leaving = find(direction .* signs < 0);
[step, first] = min(-point.x(leaving) ./ direction(leaving));
x = project(point.x + step * direction, signs);
x(leaving(first)) = 0;
boundary = point_at(problem, x);
end
