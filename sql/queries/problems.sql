-- Fits that failed, did not converge, were skipped or have an infinite test loss, with the reason.
SELECT category, weeks, model, seed, status, note
FROM all_results
WHERE run = :run AND (status <> 'ok' OR test_loss = 9e999)
ORDER BY status, weeks, category, position, seed;
