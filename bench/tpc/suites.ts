import type { TableConfig } from '../../lib/config/table-config';

/* Derived from the TPC-H and TPC-DS specifications. These are not audited TPC results. */

export interface Suite {
  readonly name: 'tpch' | 'tpcds';
  readonly title: string;
  readonly tables: Readonly<Record<string, Partial<TableConfig>>>;
  readonly sql: string;
}

export const TPCH_3: Suite = {
  name: 'tpch',
  title: 'TPC-H 3',
  tables: { customer: {}, orders: {}, lineitem: {} },
  sql: `
    SELECT l_orderkey, sum(l_extendedprice * (1 - l_discount)) AS revenue, o_orderdate, o_shippriority
    FROM customer, orders, lineitem
    WHERE c_mktsegment = 'BUILDING' AND c_custkey = o_custkey AND l_orderkey = o_orderkey
      AND o_orderdate < DATE '1995-03-15' AND l_shipdate > DATE '1995-03-15'
    GROUP BY l_orderkey, o_orderdate, o_shippriority
    ORDER BY revenue DESC, o_orderdate
    LIMIT 10`,
};

export const tpcds55 = (manager = 28): Suite => ({
  name: 'tpcds',
  title: 'TPC-DS 55',
  tables: { date_dim: {}, item: {}, store_sales: {} },
  sql: `
    SELECT i_brand_id AS brand_id, i_brand AS brand, sum(ss_ext_sales_price) AS ext_price
    FROM date_dim, store_sales, item
    WHERE d_date_sk = ss_sold_date_sk AND ss_item_sk = i_item_sk AND i_manager_id = ${manager} AND d_moy = 11 AND d_year = 1999
    GROUP BY i_brand, i_brand_id
    ORDER BY ext_price DESC, i_brand_id
    LIMIT 100`,
});
