-- Whether any transaction is known to be a certain shopper's.
SELECT EXISTS (FROM sold WHERE shopper <> '');
