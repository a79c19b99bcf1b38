-- Which model to use: those that cannot be told from the best, the simplest of them, and its gain over mnl.
SELECT category, weeks, best, pick, tied, gain_pct, gain_se_pct
FROM all_verdicts
WHERE run = :run AND counted
ORDER BY weeks, category;
