<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.biopair</groupId>
    <artifactId>hosts</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>hosts-grpc</artifactId>

  <properties>
    <host.name>grpc-netty</host.name>
    <host.version>1.85.1</host.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.grpc</groupId>
      <artifactId>grpc-netty</artifactId>
      <version>${host.version}</version>
    </dependency>
    <dependency>
      <!-- gRPC leaves this to its users. -->
      <groupId>io.netty</groupId>
      <artifactId>netty-tcnative-boringssl-static</artifactId>
      <version>2.0.82.Final</version>
    </dependency>
  </dependencies>
</project>
