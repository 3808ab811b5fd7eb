function saved = save_hessian(loss)
%SAVE_HESSIAN Algorithm 8: whether to form a constant H once, or only multiply with it.
N_T = 10000;  % from this many variables the thesis never saves H
T = 10;       % the products that it expects
n = loss.n;
if ~loss.constant_hessian || n >= N_T
    saved = false;
elseif ~isempty(loss.forced)
    saved = loss.forced;
else
    rows = numel(loss.by_row);
    entries = sum(loss.by_row);
    row_additions = sum(max(loss.by_row - 1, 0));
    column_additions = sum(max(loss.by_column - 1, 0));
    cost_saved = T * n ^ 2 - T * n / 3 + (rows + 1) / 3 * entries ...
        + (rows + 1) / 6 * column_additions;                                         % (5.9a)
    cost_unsaved = 4 / 3 * T * entries + T / 3 * (row_additions + column_additions);  % (5.9b)
    saved = cost_saved < cost_unsaved;
end
end
