<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.transom</groupId>
    <artifactId>transom-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>transom-web-static</artifactId>
  <description>The browser library, the frame page, the console and the demo</description>

  <build>
    <resources>
      <resource>
        <directory>dist</directory>
        <targetPath>dev/transom/web</targetPath>
        <excludes>
          <exclude>types/**</exclude>
          <exclude>NOTICE</exclude>
        </excludes>
      </resource>
      <resource>
        <directory>dist</directory>
        <targetPath>META-INF/licenses/web</targetPath>
        <includes>
          <include>NOTICE</include>
        </includes>
      </resource>
    </resources>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.6.4</version>
        <executions>
          <execution>
            <id>bundle</id>
            <phase>generate-resources</phase>
            <goals>
              <goal>exec</goal>
            </goals>
            <configuration>
              <executable>npm</executable>
              <commandlineArgs>run --silent install-and-build</commandlineArgs>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
