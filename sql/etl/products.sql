SELECT product, coalesce(label, ''), transactions::DOUBLE, coalesce(mean_price, 0)
FROM products
ORDER BY rank;
