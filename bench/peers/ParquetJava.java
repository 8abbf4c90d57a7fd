import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.ExtensionRegistryLite;
import com.google.protobuf.Message;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.parquet.hadoop.ParquetFileWriter;
import org.apache.parquet.hadoop.ParquetWriter;
import org.apache.parquet.hadoop.metadata.CompressionCodecName;
import org.apache.parquet.io.LocalOutputFile;
import org.apache.parquet.proto.ProtoParquetWriter;

/** parquet-java with generated classes: ParquetJava CLASS INPUT OUTPUT RUNS [PARTITION_FIELD] */
public class ParquetJava {
  public static void main(String[] args) throws Exception {
    Message prototype = (Message) Class.forName(args[0]).getMethod("getDefaultInstance").invoke(null);
    FieldDescriptor key = args.length > 4 ? prototype.getDescriptorForType().findFieldByName(args[4]) : null;
    List<Double> seconds = new ArrayList<>();
    for (int run = 0; run < Integer.parseInt(args[3]); run++) {
      long start = System.nanoTime();
      convert(prototype, key, Path.of(args[1]), Path.of(args[2]));
      seconds.add((System.nanoTime() - start) / 1e9);
    }
    String peak = Files.readAllLines(Path.of("/proc/self/status")).stream().filter(line -> line.startsWith("VmHWM")).findFirst().get();
    System.out.println("{\"seconds\":" + seconds + ",\"memory\":" + 1024 * Long.parseLong(peak.replaceAll("\\D", "")) + "}");
  }

  static void convert(Message prototype, FieldDescriptor key, Path input, Path output) throws Exception {
    Map<Object, ParquetWriter<Message>> writers = new HashMap<>();
    try (InputStream stream = Files.newInputStream(input)) {
      CodedInputStream records = CodedInputStream.newInstance(stream, 1 << 16);
      while (!records.isAtEnd()) {
        Message record = records.readMessage(prototype.getParserForType(), ExtensionRegistryLite.getEmptyRegistry());
        records.resetSizeCounter();
        Object partition = key == null ? "" : record.getField(key);
        ParquetWriter<Message> writer = writers.get(partition);
        if (writer == null) {
          writer = open(prototype, key == null ? output : output.resolve(key.getName() + "=" + partition));
          writers.put(partition, writer);
        }
        writer.write(record);
      }
    }
    for (ParquetWriter<Message> writer : writers.values()) writer.close();
  }

  static ParquetWriter<Message> open(Message prototype, Path folder) throws Exception {
    return ProtoParquetWriter.<Message>builder(new LocalOutputFile(Files.createDirectories(folder).resolve("part.parquet")))
        .withMessage(prototype.getClass())
        .withWriteMode(ParquetFileWriter.Mode.OVERWRITE)
        .withCompressionCodec(CompressionCodecName.ZSTD)
        .config("parquet.compression.codec.zstd.level", "1")
        .config("parquet.proto.writeSpecsCompliant", "true")
        .build();
  }
}
