-- These files are the whole method that turns checked rows into a category's tables. They run in this order:
--
--   job, window                 the settings, and the rows of the category and its weeks
--   lines_*                     what was on offer and what was bought: in sales, a panel, or choice files
--   products                    ranking, and pooling all but the top ones
--   market or placebo_*         if asked for: those who bought nothing, or sales drawn again
--   cells                       how the tables' rows are keyed and summed
--   shelves                     what each store offered in each week
--   assortments, summary        the assortment table
--   shoppers, occasions         who met each shelf
--   features_*                  and at what prices
--   observations                the observations table
--
-- Each job has a connection of its own. What stands in double braces is filled in by Go's text/template, for
-- what SQL cannot take as a parameter: a column for each feature, and the path of a table to write.
SET VARIABLE job = {
    sales: $sales::VARCHAR[],
    purchases: $purchases::VARCHAR[],
    choices: $choices::VARCHAR[],
    category: $category::VARCHAR,
    first_week: $first_week::INTEGER,
    last_week: $last_week::INTEGER,
    first_kept_week: $first_kept_week::INTEGER,
    last_kept_week: $last_kept_week::INTEGER,
    top: $top::BIGINT,
    rank_on_training: $rank_on_training::BOOLEAN,
    has_market: $has_market::BOOLEAN,
    market_times: $market_times::DECIMAL(18, 6)
};
