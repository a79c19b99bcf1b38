-- The settings that every later step reads. Each job has a connection of its own.
SET VARIABLE job = {
    sales: $sales::VARCHAR[],
    purchases: $purchases::VARCHAR[],
    choices: $choices::VARCHAR[],
    category: $category::VARCHAR,
    first_week: $first_week::INTEGER,
    last_week: $last_week::INTEGER,
    count_units: $count_units::BOOLEAN,
    top: $top::BIGINT
};
