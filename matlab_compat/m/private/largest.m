function places = largest(vector, most)
%LARGEST The places of up to MOST nonzero entries, the largest in size, in rising order.
places = find(vector);
if numel(places) > most
    [~, order] = sort(-abs(vector(places)));
    places = sort(places(order(1:most)));
end
end
