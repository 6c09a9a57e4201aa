package bench;

import java.math.BigDecimal;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.LocalDate;
import java.util.Locale;
import org.springframework.batch.item.file.transform.FieldSet;

/** One row. Mapped and bound by hand, which spares the reflection of the bean mappers. */
record Product(String sku, String name, String category, BigDecimal price, int stock, LocalDate updated) {

  /** Throws if a field is empty or is not of its type. */
  static Product from(FieldSet fields) {
    return new Product(
        required(fields, 0),
        required(fields, 1),
        required(fields, 2),
        new BigDecimal(required(fields, 3)),
        Integer.parseInt(required(fields, 4)),
        LocalDate.parse(required(fields, 5)));
  }

  private static String required(FieldSet fields, int index) {
    String text = fields.readString(index);
    if (text == null || text.isEmpty()) {
      throw new IllegalArgumentException("Field " + (index + 1) + " is empty");
    }
    return text;
  }

  Product withUpperCaseName() {
    return new Product(sku, name.toUpperCase(Locale.ROOT), category, price, stock, updated);
  }

  void bind(PreparedStatement insert) throws SQLException {
    insert.setString(1, sku);
    insert.setString(2, name);
    insert.setString(3, category);
    insert.setBigDecimal(4, price);
    insert.setInt(5, stock);
    insert.setObject(6, updated);
  }
}
