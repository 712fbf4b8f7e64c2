<?xml version="1.0" encoding="UTF-8"?>
<cablegram format="1">
  <root type="object">
    <site type="object" id="1">
      <devices type="array" id="3">
        <item class="plant.Device" version="3">
          <name>boiler</name>
          <site ref="1"/>
        </item>
        <item class="plant.Sensor" version="2">
          <cablegram.base class="plant.Device" version="3"/>
          <name>boiler</name>
          <site ref="1"/>
          <range unit="m" type="number">1.5</range>
          <readings type="bytes" of="Float32Array">AAAAPwAAoL8=</readings>
        </item>
      </devices>
    </site>
    <price class="Money" version="1">
      <cents type="bigint">1999</cents>
    </price>
    <stock class="Stock" version="1">
      <cablegram.contents type="map">
        <entry>
          <key>valve</key>
          <value type="number">3</value>
        </entry>
      </cablegram.contents>
      <owner>stores</owner>
    </stock>
    <outage class="Outage" version="1">
      <cablegram.contents type="error" of="Error">
        <stack hidden="true">a stack</stack>
        <message hidden="true">no power</message>
        <cause hidden="true" type="error" of="RangeError">
          <stack hidden="true">a stack</stack>
          <message hidden="true">volts</message>
        </cause>
      </cablegram.contents>
      <minutes type="number">5</minutes>
    </outage>
    <errors type="array">
      <item class="cablegram.Error" version="1">
        <cablegram.contents type="error" of="Error">
          <stack hidden="true">a stack</stack>
          <message hidden="true">gone</message>
        </cablegram.contents>
        <code>CLOSED</code>
      </item>
      <item type="error" of="AggregateError">
        <stack hidden="true">a stack</stack>
        <message hidden="true">all</message>
        <errors hidden="true" type="array">
          <item type="error" of="TypeError">
            <stack hidden="true">a stack</stack>
            <message hidden="true">one</message>
          </item>
        </errors>
      </item>
    </errors>
    <cells type="array">
      <item class="cablegram.Cell" version="1" id="2">
        <value type="number">5</value>
      </item>
      <item ref="2"/>
    </cells>
    <cursor class="cablegram.Cursor" version="1">
      <container ref="3"/>
      <position type="number">1</position>
    </cursor>
    <simple type="array">
      <item type="undefined"/>
      <item type="null"/>
      <item type="boolean">true</item>
      <item type="boolean">false</item>
      <item type="symbol">key</item>
      <item type="bigint">0</item>
      <item type="bigint">1180591620717411303424</item>
      <item type="bigint">-255</item>
    </simple>
    <numbers type="array">
      <item type="array">
        <item type="number">0</item>
      </item>
      <item type="array">
        <item type="number">63</item>
      </item>
      <item type="array">
        <item type="number">64</item>
      </item>
      <item type="array">
        <item type="number">4095</item>
      </item>
      <item type="array">
        <item type="number">65535</item>
      </item>
      <item type="array">
        <item type="number">16777215</item>
      </item>
      <item type="array">
        <item type="number">-1</item>
      </item>
      <item type="array">
        <item type="number">-257</item>
      </item>
      <item type="array">
        <item type="number">1099511627776</item>
      </item>
      <item type="array">
        <item type="number">9007199254740991</item>
      </item>
      <item type="array">
        <item type="number">21.37</item>
      </item>
      <item type="array">
        <item type="number">123456.789</item>
      </item>
      <item type="array">
        <item type="number">9.5367431640625e-7</item>
      </item>
      <item type="array">
        <item type="number">3.141592653589793</item>
      </item>
    </numbers>
    <special type="array">
      <item type="number">-0</item>
      <item type="number">NaN</item>
      <item type="number">Infinity</item>
      <item type="number">-Infinity</item>
    </special>
    <packed type="array">
      <item type="array">
        <item type="number">255</item>
        <item type="number">255</item>
        <item type="number">255</item>
      </item>
      <item type="array">
        <item type="number">-128</item>
        <item type="number">-128</item>
        <item type="number">-128</item>
      </item>
      <item type="array">
        <item type="number">65535</item>
        <item type="number">65535</item>
        <item type="number">65535</item>
      </item>
      <item type="array">
        <item type="number">-32768</item>
        <item type="number">-32768</item>
        <item type="number">-32768</item>
      </item>
      <item type="array">
        <item type="number">4294967295</item>
        <item type="number">4294967295</item>
        <item type="number">4294967295</item>
      </item>
      <item type="array">
        <item type="number">-2147483648</item>
        <item type="number">-2147483648</item>
        <item type="number">-2147483648</item>
      </item>
      <item type="array">
        <item type="number">0.5</item>
        <item type="number">0.5</item>
        <item type="number">0.5</item>
      </item>
      <item type="array">
        <item type="number">0.1</item>
        <item type="number">0.1</item>
        <item type="number">0.1</item>
      </item>
    </packed>
    <strings type="array">
      <item></item>
      <item>boiler</item>
      <item>café</item>
      <item>こんにちは😀</item>
      <item escaped="true">\ud83d</item>
      <item escaped="true" xml:space="preserve">&#65279;\u0000&#13;&#10;</item>
      <item>&lt;a b="c"&gt;&amp;]]&gt;</item>
      <item xml:space="preserve"> padded </item>
      <item xml:space="preserve">long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long </item>
    </strings>
    <keys type="object">
      <field key="7" type="number">1</field>
      <__proto__ type="number">2</__proto__>
      <field key="" type="number">3</field>
      <field key="a b" type="number">4</field>
      <field key="cablegram" type="number">5</field>
      <Ключ type="number">6</Ключ>
    </keys>
    <bare type="object" prototype="null">
      <camelCase type="number">1</camelCase>
      <snake_case type="number">2</snake_case>
      <field key="é$世" type="number">3</field>
    </bare>
    <holes type="array" length="3">
      <field key="0" type="number">1</field>
      <field key="2" type="number">3</field>
    </holes>
    <collections type="array">
      <item type="map">
        <entry>
          <key ref="1"/>
          <value type="set">
            <item type="number">1</item>
            <item>one</item>
            <item ref="1"/>
          </value>
        </entry>
      </item>
      <item type="array">
        <item>0</item>
        <item>1</item>
        <item>2</item>
        <item>3</item>
        <item>4</item>
        <item>5</item>
        <item>6</item>
        <item>7</item>
        <item>8</item>
        <item>9</item>
        <item>10</item>
        <item>11</item>
        <item>12</item>
        <item>13</item>
        <item>14</item>
        <item>15</item>
        <item>16</item>
        <item>17</item>
        <item>18</item>
        <item>19</item>
      </item>
    </collections>
    <builtins type="array">
      <item type="date">2001-09-09T01:46:40.000Z</item>
      <item type="date">invalid</item>
      <item type="regexp" flags="giu">a+</item>
      <item type="url">https://example.com/?a=1</item>
      <item type="params">a=1&amp;a=2</item>
    </builtins>
    <boxed type="array">
      <item type="boxed">
        <value type="number">1</value>
      </item>
      <item type="boxed">
        <value>s</value>
      </item>
      <item type="boxed">
        <value type="boolean">false</value>
      </item>
      <item type="boxed">
        <value type="bigint">1</value>
      </item>
    </boxed>
    <binary type="array">
      <item type="bytes" of="Uint8Array">AQJk</item>
      <item type="bytes" of="Uint8ClampedArray">AQJk</item>
      <item type="bytes" of="Int8Array">AQJk</item>
      <item type="bytes" of="Uint16Array">AQACAGQA</item>
      <item type="bytes" of="Int16Array">AQACAGQA</item>
      <item type="bytes" of="Uint32Array">AQAAAAIAAABkAAAA</item>
      <item type="bytes" of="Int32Array">AQAAAAIAAABkAAAA</item>
      <item type="bytes" of="Float32Array">AACAPwAAAEAAAMhC</item>
      <item type="bytes" of="Float64Array">AAAAAAAA8D8AAAAAAAAAQAAAAAAAAFlA</item>
      <item type="bytes" of="BigInt64Array">//////////8=</item>
      <item type="bytes" of="BigUint64Array">AQAAAAAAAAA=</item>
      <item type="bytes" of="Buffer">YWJj</item>
      <item type="bytes" of="ArrayBuffer">AQ==</item>
      <item type="bytes" of="DataView">AQI=</item>
    </binary>
    <shapes type="array">
      <item type="object">
        <key0 type="number">0</key0>
      </item>
      <item type="object">
        <key1 type="number">1</key1>
      </item>
      <item type="object">
        <key2 type="number">2</key2>
      </item>
      <item type="object">
        <key3 type="number">3</key3>
      </item>
      <item type="object">
        <key4 type="number">4</key4>
      </item>
      <item type="object">
        <key5 type="number">5</key5>
      </item>
      <item type="object">
        <key6 type="number">6</key6>
      </item>
      <item type="object">
        <key7 type="number">7</key7>
      </item>
      <item type="object">
        <key8 type="number">8</key8>
      </item>
      <item type="object">
        <key9 type="number">9</key9>
      </item>
      <item type="object">
        <key10 type="number">10</key10>
      </item>
      <item type="object">
        <key11 type="number">11</key11>
      </item>
      <item type="object">
        <key12 type="number">12</key12>
      </item>
      <item type="object">
        <key13 type="number">13</key13>
      </item>
      <item type="object">
        <key14 type="number">14</key14>
      </item>
      <item type="object">
        <key15 type="number">15</key15>
      </item>
      <item type="object">
        <key16 type="number">16</key16>
      </item>
      <item type="object">
        <key17 type="number">17</key17>
      </item>
      <item type="object">
        <key18 type="number">18</key18>
      </item>
      <item type="object">
        <key19 type="number">19</key19>
      </item>
      <item type="object">
        <key20 type="number">20</key20>
      </item>
      <item type="object">
        <key21 type="number">21</key21>
      </item>
      <item type="object">
        <key22 type="number">22</key22>
      </item>
      <item type="object">
        <key23 type="number">23</key23>
      </item>
      <item type="object">
        <key24 type="number">24</key24>
      </item>
      <item type="object">
        <key25 type="number">25</key25>
      </item>
      <item type="object">
        <key26 type="number">26</key26>
      </item>
      <item type="object">
        <key27 type="number">27</key27>
      </item>
      <item type="object">
        <key28 type="number">28</key28>
      </item>
      <item type="object">
        <key29 type="number">29</key29>
      </item>
      <item type="object">
        <key30 type="number">30</key30>
      </item>
      <item type="object">
        <key31 type="number">31</key31>
      </item>
      <item type="object">
        <key32 type="number">32</key32>
      </item>
      <item type="object">
        <key33 type="number">33</key33>
      </item>
      <item type="object">
        <key34 type="number">34</key34>
      </item>
      <item type="object">
        <key35 type="number">35</key35>
      </item>
      <item type="object">
        <key36 type="number">36</key36>
      </item>
      <item type="object">
        <key37 type="number">37</key37>
      </item>
      <item type="object">
        <key38 type="number">38</key38>
      </item>
      <item type="object">
        <key39 type="number">39</key39>
      </item>
      <item type="object">
        <key40 type="number">40</key40>
      </item>
      <item type="object">
        <key41 type="number">41</key41>
      </item>
      <item type="object">
        <key42 type="number">42</key42>
      </item>
      <item type="object">
        <key43 type="number">43</key43>
      </item>
      <item type="object">
        <key44 type="number">44</key44>
      </item>
      <item type="object">
        <key45 type="number">45</key45>
      </item>
      <item type="object">
        <key46 type="number">46</key46>
      </item>
      <item type="object">
        <key47 type="number">47</key47>
      </item>
      <item type="object">
        <key48 type="number">48</key48>
      </item>
      <item type="object">
        <key49 type="number">49</key49>
      </item>
      <item type="object">
        <key50 type="number">50</key50>
      </item>
      <item type="object">
        <key51 type="number">51</key51>
      </item>
      <item type="object">
        <key52 type="number">52</key52>
      </item>
      <item type="object">
        <key53 type="number">53</key53>
      </item>
      <item type="object">
        <key54 type="number">54</key54>
      </item>
      <item type="object">
        <key55 type="number">55</key55>
      </item>
      <item type="object">
        <key56 type="number">56</key56>
      </item>
      <item type="object">
        <key57 type="number">57</key57>
      </item>
      <item type="object">
        <key58 type="number">58</key58>
      </item>
      <item type="object">
        <key59 type="number">59</key59>
      </item>
      <item type="object">
        <key60 type="number">60</key60>
      </item>
      <item type="object">
        <key61 type="number">61</key61>
      </item>
      <item type="object">
        <key62 type="number">62</key62>
      </item>
      <item type="object">
        <key63 type="number">63</key63>
      </item>
      <item type="object">
        <key64 type="number">64</key64>
      </item>
      <item type="object">
        <key65 type="number">65</key65>
      </item>
      <item type="object">
        <key66 type="number">66</key66>
      </item>
      <item type="object">
        <key67 type="number">67</key67>
      </item>
      <item type="object">
        <key68 type="number">68</key68>
      </item>
      <item type="object">
        <key69 type="number">69</key69>
      </item>
    </shapes>
    <deep type="array">
      <item type="object">
        <inner type="array">
          <item type="object">
            <inner type="array">
              <item type="object">
                <inner type="array">
                  <item type="object">
                    <inner type="array">
                      <item type="object">
                        <inner type="array">
                          <item type="object">
                            <inner type="array">
                              <item type="object">
                                <inner type="array">
                                  <item type="object">
                                    <inner type="array">
                                      <item type="object">
                                        <inner type="array">
                                          <item type="object">
                                            <inner type="array">
                                              <item type="object">
<inner type="array">
  <item type="object">
    <inner type="array">
      <item type="object">
        <inner type="array">
          <item type="object">
            <inner type="array">
              <item type="object">
                <inner type="array">
                  <item type="object">
                    <inner type="array">
                      <item type="object">
                        <inner type="array">
                          <item type="object">
                            <inner type="array">
                              <item type="object">
                                <inner type="array">
                                  <item type="object">
                                    <inner type="array">
                                      <item type="object">
                                        <inner type="array">
                                          <item type="object">
                                            <inner type="array">
                                              <item type="object">
<inner type="array">
  <item type="object">
    <inner type="array">
      <item type="object">
        <inner type="array">
          <item type="object">
            <inner type="array">
              <item type="object">
                <inner type="array">
                  <item type="object">
                    <inner type="array">
                      <item type="object">
                        <inner type="array">
                          <item type="object">
                            <inner type="array">
                              <item type="object">
                                <inner type="array">
                                  <item type="object">
                                    <inner type="array">
                                      <item type="object">
                                        <inner type="array">
                                          <item type="object">
                                            <inner type="array">
                                              <item type="object">
<inner type="array">
  <item type="object">
    <inner type="array">
      <item type="object">
        <inner type="array">
          <item type="object">
            <inner type="array">
              <item type="object">
                <inner type="array">
                  <item type="object">
                    <inner type="array">
                      <item type="object">
                        <inner type="array">
                          <item type="object">
                            <inner type="array">
                              <item type="object">
                                <inner type="array">
                                  <item type="object">
                                    <inner type="array">
                                      <item type="object">
                                        <inner type="array">
                                          <item type="object">
                                            <inner type="array">
                                              <item type="object">
<inner type="array">
  <item type="object">
    <inner type="array">
      <item type="object">
        <inner type="array">
          <item type="object">
            <inner type="array">
              <item type="object">
                <inner type="array">
                  <item type="object">
                    <inner type="array">
                      <item type="object">
                        <inner type="array">
                          <item type="object">
                            <inner type="array">
                              <item type="object">
                                <inner type="array">
                                  <item type="object">
                                    <inner type="array">
                                      <item type="object">
                                        <inner type="array">
                                          <item type="object">
                                            <inner type="array">
                                              <item type="object">
<inner ref="4"/>
                                              </item>
                                            </inner>
                                          </item>
                                        </inner>
                                      </item>
                                    </inner>
                                  </item>
                                </inner>
                              </item>
                            </inner>
                          </item>
                        </inner>
                      </item>
                    </inner>
                  </item>
                </inner>
              </item>
            </inner>
          </item>
        </inner>
      </item>
    </inner>
  </item>
</inner>
                                              </item>
                                            </inner>
                                          </item>
                                        </inner>
                                      </item>
                                    </inner>
                                  </item>
                                </inner>
                              </item>
                            </inner>
                          </item>
                        </inner>
                      </item>
                    </inner>
                  </item>
                </inner>
              </item>
            </inner>
          </item>
        </inner>
      </item>
    </inner>
  </item>
</inner>
                                              </item>
                                            </inner>
                                          </item>
                                        </inner>
                                      </item>
                                    </inner>
                                  </item>
                                </inner>
                              </item>
                            </inner>
                          </item>
                        </inner>
                      </item>
                    </inner>
                  </item>
                </inner>
              </item>
            </inner>
          </item>
        </inner>
      </item>
    </inner>
  </item>
</inner>
                                              </item>
                                            </inner>
                                          </item>
                                        </inner>
                                      </item>
                                    </inner>
                                  </item>
                                </inner>
                              </item>
                            </inner>
                          </item>
                        </inner>
                      </item>
                    </inner>
                  </item>
                </inner>
              </item>
            </inner>
          </item>
        </inner>
      </item>
    </inner>
  </item>
</inner>
                                              </item>
                                            </inner>
                                          </item>
                                        </inner>
                                      </item>
                                    </inner>
                                  </item>
                                </inner>
                              </item>
                            </inner>
                          </item>
                        </inner>
                      </item>
                    </inner>
                  </item>
                </inner>
              </item>
            </inner>
          </item>
        </inner>
      </item>
    </deep>
  </root>
  <detached type="array" id="4">
    <item type="object">
      <inner type="array">
        <item type="object">
          <inner type="array">
            <item type="object">
              <inner type="array">
                <item type="object">
                  <inner type="array">
                    <item type="object">
                      <inner type="array">
                        <item type="object">
                          <inner type="array">
                            <item type="object">
                              <inner type="array">
                                <item type="object">
                                  <inner type="array">
                                    <item type="object">
                                      <inner type="array">
                                        <item type="object">
                                          <inner type="array">
                                            <item type="object">
                                              <inner>core</inner>
                                            </item>
                                          </inner>
                                        </item>
                                      </inner>
                                    </item>
                                  </inner>
                                </item>
                              </inner>
                            </item>
                          </inner>
                        </item>
                      </inner>
                    </item>
                  </inner>
                </item>
              </inner>
            </item>
          </inner>
        </item>
      </inner>
    </item>
  </detached>
</cablegram>