function [point, step] = free_step(problem, current, most, radius, options)
%FREE_STEP Algorithm 3: free the zero variables that most want to move.
beta = current.measure .* (current.x == 0);
freed = largest(beta, most);
direction = zeros(size(beta));
direction(freed) = -beta(freed) * (radius / norm(beta(freed)));
no_orthant = zeros(size(beta));
[point, backtracks] = line_search(problem, current, direction, no_orthant, beta' * direction, options, 0);
step = struct('kind', 'beta', 'cg_iterations', 0, 'backtracks', backtracks);
end
