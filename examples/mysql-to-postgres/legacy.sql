create table customers (id int primary key auto_increment, email varchar(100) not null, joined datetime not null);
create table invoices (id int primary key auto_increment, customer_id int not null, total decimal(12, 2) not null);

-- What old databases hold: a zero date, an address in two spellings, and invoices of customers who will not arrive.
set sql_mode = '';
insert into customers values
  (1, 'office@example.com', '2019-03-31 02:30:00'),
  (2, 'stores@example.com', '0000-00-00 00:00:00'),
  (3, 'Office@Example.com', '2021-06-01 09:00:00'),
  (7, 'yard@example.com', '2022-11-15 16:45:00');
insert into invoices values (1, 1, 9999999999.99), (2, 2, 15.00), (3, 7, 0.10);
