function loss = farsa_logistic(X, y)
%FARSA_LOGISTIC The mean of log(1 + exp(-y .* (X*x))), for FARSA.
%   y holds any two labels, of which the larger counts as +1.
[loss, X, y] = data_loss(X, y);
classes = unique(y);
require(numel(classes) == 2, 'y must hold exactly two classes, but has %d', numel(classes));
y = 2 * (y == classes(2)) - 1;
loss.ridge = 1e-8;
loss.value = @(x) mean(softplus(-y .* (X * x)));
loss.gradient = @(x) -(X' * (y ./ (1 + exp(y .* (X * x))))) / numel(y);
loss.hessian = @(x, chosen) gram(X(:, chosen), curvatures(X * x));
end

function value = softplus(t)
value = max(t, 0) + log1p(exp(-abs(t)));
end

function weights = curvatures(z)
small = exp(-abs(z));
weights = small ./ (1 + small) .^ 2 / numel(z);
end
