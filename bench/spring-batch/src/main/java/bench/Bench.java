package bench;

import java.util.UUID;
import javax.sql.DataSource;
import org.springframework.batch.core.BatchStatus;
import org.springframework.batch.core.Job;
import org.springframework.batch.core.JobExecution;
import org.springframework.batch.core.JobParametersBuilder;
import org.springframework.batch.core.Step;
import org.springframework.batch.core.StepExecution;
import org.springframework.batch.core.job.builder.JobBuilder;
import org.springframework.batch.core.launch.JobLauncher;
import org.springframework.batch.core.repository.JobRepository;
import org.springframework.batch.core.step.builder.StepBuilder;
import org.springframework.batch.item.database.builder.JdbcBatchItemWriterBuilder;
import org.springframework.batch.item.file.builder.FlatFileItemReaderBuilder;
import org.springframework.batch.item.file.transform.DelimitedLineTokenizer;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.ApplicationContext;
import org.springframework.core.io.FileSystemResource;
import org.springframework.transaction.PlatformTransactionManager;

/** Loads a CSV file into the table "products", and prints the job's time and count as one last line of JSON. */
@SpringBootApplication(proxyBeanMethods = false)
public class Bench {

  public static void main(String[] args) throws Exception {
    if (args.length != 2) {
      System.err.println("Usage: java -jar bench.jar <file> <chunkSize>, with JDBC_URL, JDBC_USER and JDBC_PASSWORD set");
      System.exit(2);
    }
    JobExecution execution;
    long jobMs;
    try (var context = SpringApplication.run(Bench.class)) {
      Job job = job(context, args[0], Integer.parseInt(args[1]));
      var parameters = new JobParametersBuilder().addString("run", UUID.randomUUID().toString()).toJobParameters();
      long start = System.nanoTime();
      execution = context.getBean(JobLauncher.class).run(job, parameters);
      jobMs = (System.nanoTime() - start) / 1_000_000;
    }
    if (execution.getStatus() != BatchStatus.COMPLETED) {
      execution.getAllFailureExceptions().forEach(System.err::println);
      System.exit(1);
    }
    long written = execution.getStepExecutions().stream().mapToLong(StepExecution::getWriteCount).sum();
    System.out.println("{\"seconds\":" + jobMs / 1000.0 + ",\"written\":" + written + "}");
  }

  private static Job job(ApplicationContext context, String file, int chunkSize) {
    var reader = new FlatFileItemReaderBuilder<Product>()
        .name("products")
        .resource(new FileSystemResource(file))
        .encoding("UTF-8")
        .linesToSkip(1)
        .lineTokenizer(new DelimitedLineTokenizer())
        .fieldSetMapper(Product::from)
        .build();
    var writer = new JdbcBatchItemWriterBuilder<Product>()
        .dataSource(context.getBean(DataSource.class))
        .sql("insert into products (sku, name, category, price, stock, updated) values (?, ?, ?, ?, ?, ?)")
        .itemPreparedStatementSetter(Product::bind)
        .build();
    writer.afterPropertiesSet();

    JobRepository repository = context.getBean(JobRepository.class);
    Step step = new StepBuilder("import", repository)
        .<Product, Product>chunk(chunkSize, context.getBean(PlatformTransactionManager.class))
        .reader(reader)
        .processor(Product::withUpperCaseName)
        .writer(writer)
        .build();
    return new JobBuilder("product-import", repository).start(step).build();
  }
}
