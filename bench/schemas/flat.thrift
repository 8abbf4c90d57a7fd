enum Status { PLACED = 0, PACKED = 1, SHIPPED = 2, DELIVERED = 3, RETURNED = 4 }

struct Order {
  1: required i64 id
  2: required i64 customer_id
  3: required i32 product_id
  4: required i32 quantity
  5: required double price
  6: required double discount
  7: required double weight
  8: required bool gift
  9: required Status status
  10: required i64 placed_ms
  11: required i32 warehouse
  12: required string country
  13: required string city
  14: required string carrier
  15: required string tracking
  16: required string note
}
