function vector = column(given, name, count)
%COLUMN A row or a column of finite numbers, as a full column of doubles.
require((isnumeric(given) || islogical(given)) && isreal(given) && isvector(given), ...
        '%s must be a vector of real numbers', name);
require(numel(given) == count, '%s has %d entries, but needs %d', name, numel(given), count);
vector = full(double(given(:)));
require(all(isfinite(vector)), '%s is not finite at index %d', name, find(~isfinite(vector), 1));
end
