function [d, sweeps] = coordinate_descent(H, g, is_enough, most)
%COORDINATE_DESCENT Minimise the model along one variable at a time (section 5.1.2.2).
d = zeros(size(g));
residual = g;
for sweeps = 1:most
    for j = 1:numel(g)
        move = -residual(j) / H(j, j);
        d(j) = d(j) + move;
        residual = residual + move * H(:, j);
    end
    if is_enough(d, norm(residual))
        return
    end
end
end
