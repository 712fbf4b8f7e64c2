<?xml version="1.0" encoding="UTF-8"?>
<cablegram format="1">
  <root type="object">
    <where class="cablegram.SymbolKeys" version="1">
      <cablegram.base class="cablegram.Object" version="1"/>
      <field key="@@symbols" type="map">
        <entry>
          <key type="symbol">or</key>
          <value type="array">
            <item type="object">
              <vip type="boolean">true</vip>
            </item>
            <item type="object">
              <age type="number">18</age>
            </item>
          </value>
        </entry>
      </field>
    </where>
    <headers class="cablegram.Headers" version="1">
      <text xml:space="preserve">accept: text/plain&#10;set-cookie: a=1&#10;set-cookie: b=2&#10;</text>
    </headers>
    <growing class="cablegram.ResizableArrayBuffer" version="1">
      <bytes type="bytes" of="Uint8Array">Bwc=</bytes>
      <maxByteLength type="number">16</maxByteLength>
    </growing>
    <times type="array">
      <item class="cablegram.Temporal.Instant" version="1">
        <text>2020-01-02T03:04:05.123456789Z</text>
      </item>
      <item class="cablegram.Temporal.ZonedDateTime" version="1">
        <text>2020-10-25T02:30:00+01:00[Europe/Paris]</text>
      </item>
      <item class="cablegram.Temporal.Duration" version="1">
        <text>-P1Y2DT0.000000003S</text>
      </item>
      <item class="cablegram.Temporal.PlainDate" version="1">
        <text>2020-01-02</text>
      </item>
      <item class="cablegram.Temporal.PlainTime" version="1">
        <text>03:04:05</text>
      </item>
      <item class="cablegram.Temporal.PlainDateTime" version="1">
        <text>2020-01-02T03:04:00</text>
      </item>
      <item class="cablegram.Temporal.PlainYearMonth" version="1">
        <text>2020-01</text>
      </item>
      <item class="cablegram.Temporal.PlainMonthDay" version="1">
        <text>02-29</text>
      </item>
    </times>
    <aborted class="cablegram.DOMException" version="1">
      <cablegram.contents type="error" of="Error">
        <stack hidden="true">a stack</stack>
      </cablegram.contents>
      <name>TimeoutError</name>
      <message>Too late</message>
    </aborted>
  </root>
</cablegram>