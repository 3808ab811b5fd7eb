function loss = farsa_smooth(n, value, gradient, hessp)
%FARSA_SMOOTH Your own smooth convex function of n variables, for FARSA.
%   value(x) and gradient(x) take a column. hessp(x, v) is the Hessian at x
%   times v; without it, differences of gradients stand in.
loss = struct('n', n, 'ridge', 0, 'constant_hessian', false);
checked = @(x) column(gradient(x), 'the gradient', n);
if nargin < 4 || isempty(hessp)
    hessp = [];
end
loss.value = value;
loss.gradient = checked;
loss.hessian = @(x, chosen) restricted(checked, hessp, x, chosen);
end

function hessian = restricted(gradient, hessp, x, chosen)
if isempty(hessp)
    here = gradient(x);
    whole = @(v) difference(gradient, here, x, v);
else
    whole = @(v) column(hessp(x, v), 'the result of hessp', numel(x));
end
hessian.times = @(v) product(whole, v, chosen, numel(x));
hessian.form = @() by_columns(hessian.times, numel(chosen));
end

function result = product(whole, v, chosen, n)
padded = zeros(n, 1);
padded(chosen) = v;
result = whole(padded);
result = result(chosen);
end

function result = difference(gradient, here, x, v)
result = v;
if any(v)
    step = sqrt(eps) * (1 + max(abs(x(v ~= 0)))) / max(abs(v));
    result = (gradient(x + step * v) - here) / step;
end
end

function matrix = by_columns(multiply, n)
matrix = full(eye(n));
for j = 1:n
    matrix(:, j) = multiply(matrix(:, j));
end
matrix = (matrix + matrix') / 2;
end
