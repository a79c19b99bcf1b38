-- A store-week's assortment is the products that sold there that week.
CREATE TEMP VIEW offered AS FROM pooled;
