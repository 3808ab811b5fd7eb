function [point, step, reversals] = reduce_step(problem, current, chosen, solve, options, boundary_below)
%REDUCE_STEP Algorithm 5: reduce over nonzero variables, by a Newton step in their orthant.
signs = sign(current.x) .* (problem.lambda > 0);  % an unpenalised variable has no kink
g = current.gradient(chosen) + problem.lambda(chosen) .* signs(chosen);
[reduced, iterations, reversals] = solve(g, signs(chosen));
direction = zeros(size(signs));
direction(chosen) = reduced;
[point, backtracks] = line_search(problem, current, direction, signs, g' * reduced, options, boundary_below);
step = struct('kind', 'phi', 'cg_iterations', iterations, 'backtracks', backtracks);
end
