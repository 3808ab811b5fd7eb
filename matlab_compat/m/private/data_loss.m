function [loss, X, y] = data_loss(X, y)
%DATA_LOSS Check X and y, and start the struct of a loss that has a data matrix.
require((isnumeric(X) || islogical(X)) && isreal(X) && ismatrix(X) && ~isempty(X), ...
        'X must be a matrix of real numbers');
X = double(X);
[row, col] = find(isnan(X) | isinf(X), 1);
require(isempty(row), 'X is not finite at row %d, column %d', row, col);
y = column(y, 'y', size(X, 1));
loss = struct('n', size(X, 2), 'ridge', 0, 'constant_hessian', false, 'forced', []);
loss.by_row = full(sum(X ~= 0, 2));
loss.by_column = full(sum(X ~= 0, 1));
end
