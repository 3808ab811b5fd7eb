function [d, iterations] = cg(multiply, g, is_enough, most)
%CG Conjugate gradients on the subproblem H d = -g (section 5.1.1).
FLAT = 1e-16;  % a curvature this small, relative to the last one, counts as none
d = zeros(size(g));
residual = g;
direction = -g;
squared = g' * g;
longest = 1 / FLAT;
iterations = 0;
while squared > 0 && iterations < most
    product = multiply(direction);
    curvature = direction' * product;
    flat = ~(curvature * longest > squared);
    if flat && any(d)
        return
    elseif flat
        step = 1;  % with no curvature at all, steepest descent
    else
        step = squared / curvature;
    end
    d = d + step * direction;
    residual = residual + step * product;
    previous = squared;
    squared = residual' * residual;
    iterations = iterations + 1;
    if flat || is_enough(d, sqrt(squared))
        return
    end
    direction = (squared / previous) * direction - residual;
    longest = step / FLAT;
end
end
