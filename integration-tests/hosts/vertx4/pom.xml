<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.biopair</groupId>
    <artifactId>hosts</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>hosts-vertx4</artifactId>

  <properties>
    <host.name>Vert.x</host.name>
    <host.version>4.5.22</host.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.vertx</groupId>
      <artifactId>vertx-core</artifactId>
      <version>${host.version}</version>
    </dependency>
  </dependencies>
</project>
