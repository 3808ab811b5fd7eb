function point = point_at(problem, x)
%POINT_AT x with its objective.
point.x = x;
point.objective = full(problem.loss.value(x)) + problem.lambda' * abs(x);
end
