function hessian = hessians(loss, x, chosen, saved)
%HESSIANS H on the chosen variables: a block of the saved matrix, or products with the loss's.
if isempty(saved)
    unsaved = loss.hessian(x, chosen);
    hessian.times = @(v) unsaved.times(v) + loss.ridge * v;
    hessian.form = @() unsaved.form() + loss.ridge * eye(numel(chosen));
else
    block = saved(chosen, chosen);
    hessian.times = @(v) block * v;
    hessian.form = @() block;
end
end
