function loss = farsa_least_squares(X, y, save_hessian)
%FARSA_LEAST_SQUARES Half the sum of (X*x - y) .^ 2, for FARSA.
%   FARSA_LEAST_SQUARES(X, y, save_hessian): true or false say whether X'*X is
%   formed once. By default ('auto' or 'thesis') Algorithm 8 decides.
[loss, X, y] = data_loss(X, y);
if nargin > 2 && ~any(strcmp(save_hessian, {'auto', 'thesis'}))
    require(isequal(save_hessian, true) || isequal(save_hessian, false), ...
            'save_hessian must be true, false, ''auto'' or ''thesis''');
    loss.forced = logical(save_hessian);
end
loss.constant_hessian = true;
loss.value = @(x) sum((X * x - y) .^ 2) / 2;
loss.gradient = @(x) X' * (X * x - y);
loss.hessian = @(x, chosen) gram(X(:, chosen), ones(size(y)));
end
