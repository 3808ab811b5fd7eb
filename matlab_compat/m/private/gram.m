function hessian = gram(X, weights)
%GRAM The Hessian X'DX with D = diag(weights), to multiply with or to form.
rows = numel(weights);
hessian.times = @(v) full(((weights .* (X * v))' * X)');
hessian.form = @() full(X' * (spdiags(weights, 0, rows, rows) * X));
end
