function current = measures(problem, current)
%MEASURES The optimality measures of section 4.1.1.
%   By Lemma 12, beta + phi is minus the ISTA step: beta is its part on the zero
%   variables, and phi its part on the others.
x = current.x;
g = full(problem.loss.gradient(x));
require(all(isfinite(g)), 'the gradient overflows: rescale the data');
current.gradient = g;
current.measure = min(max(x, g - problem.lambda), g + problem.lambda);
current.beta = norm(current.measure(x == 0));
current.phi = norm(current.measure(x ~= 0));
end
