<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <!-- It has no parent, because the project's would choose the version of Netty. Here each host does. -->
  <groupId>dev.biopair</groupId>
  <artifactId>hosts</artifactId>
  <version>0.3.0</version>
  <packaging>pom</packaging>
  <description>The switch from SslHandler in real hosts, one module each. Run with .ci/hosts.</description>

  <modules>
    <module>reactor-netty</module>
    <module>spring-boot</module>
    <module>vertx4</module>
    <module>vertx5</module>
    <module>grpc</module>
    <module>lettuce</module>
    <module>armeria</module>
    <module>async-http-client</module>
  </modules>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <maven.install.skip>true</maven.install.skip>
    <maven.deploy.skip>true</maven.deploy.skip>
  </properties>

  <dependencies>
    <dependency>
      <groupId>dev.biopair</groupId>
      <artifactId>hosts-rig</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
      <exclusions>
        <exclusion>
          <groupId>io.netty</groupId>
          <artifactId>*</artifactId>
        </exclusion>
        <exclusion>
          <groupId>org.conscrypt</groupId>
          <artifactId>*</artifactId>
        </exclusion>
      </exclusions>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-clean-plugin</artifactId>
        <version>3.5.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.5.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.16.0</version>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <version>3.5.6</version>
        <configuration>
          <!-- Names are looked up in that file alone, so no test asks a DNS server. -->
          <argLine>-Xmx1g -Djdk.net.hosts.file=${project.basedir}/../loopback.hosts</argLine>
          <failIfNoTests>true</failIfNoTests>
          <redirectTestOutputToFile>true</redirectTestOutputToFile>
          <systemPropertyVariables>
            <host>${host.name} ${host.version}</host>
            <vertx.disableDnsResolver>true</vertx.disableDnsResolver>
            <io.netty.leakDetection.level>paranoid</io.netty.leakDetection.level>
            <io.netty.leakDetection.targetRecords>0</io.netty.leakDetection.targetRecords>
            <io.netty.customResourceLeakDetector>dev.biopair.testkit.RecordingLeakDetector</io.netty.customResourceLeakDetector>
          </systemPropertyVariables>
          <properties>
            <configurationParameters>
              junit.jupiter.extensions.autodetection.enabled = true
              junit.jupiter.execution.timeout.default = 120 s
            </configurationParameters>
          </properties>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
