-- Frames, and the transports that carry them.

local function vendor(tree)
  local item = branch(tree, "vendor", at):set_len(limit - at)
  local oui, rest = take(3), tvb(at, limit - at)
  add(item, "vendor.oui", oui, hex(oui))
  local octets = add(item, "vendor.data", rest, hex(rest))
  if hex(oui) ~= DECLARED.oui then return take(rest:len()) end
  octets:set_hidden()
  item:append_text(": mihlab")
  protobuf(DECLARED.extension, tree)
end

local function extra(tree, start)
  local item = branch(tree, "extra", start):set_len(limit - start)
  add(item, "extra.type", tvb(start, 1), data:byte(start + 1))
  readers.octets({path = "extra.data", size = limit - at}, item)
end

local function entity(tree, path)
  local range = take(length())
  add(tree, path, range, text(range))
  add(tree, "entity", range, text(range)):set_hidden()
  return text(range)
end

local function identifier(tree, kind, path)
  local id
  if number(1) ~= kind then fail("TLV " .. kind .. ", an MIHF id, is missing") end
  within(length(), function() id = entity(tree, path) end)
  return id == "" and "(multicast)" or id
end

local function tlvs(declared, tree)
  local left = {}
  for _, node in ipairs(declared) do left[node.type] = node end
  while at < limit do
    local start, kind = at, number(1)
    local node, size = left[kind], length()
    left[kind] = nil
    if node and node.path == "terminal" then
      within(size, entity, tree, node.path)
    elseif node then
      within(size, read, node, tree)
    else
      within(size, kind == VENDOR_TLV and vendor or extra, tree, start)
    end
  end
  for _, node in ipairs(declared) do
    if node.required and left[node.type] then
      fail("it lacks TLV " .. node.type .. " (" .. node.path .. ")")
    end
  end
end

local function frame(tree, told)
  local flags, piece, about, tid, size = number(1), bits(number(1), 1, 7), number(2), number(2), number(2)
  if bits(flags, 4, 4) ~= 1 then fail("the version is " .. bits(flags, 4, 4) .. ", not 1") end
  local service, aid, known = bits(about, 12, 4), bits(about, 0, 10), DECLARED.messages[about]
  local name = known and known.name or "MIH_Unknown_" .. service .. "_" .. aid
  local opcode = code_name(DECLARED.opcodes, bits(about, 10, 2))
  told.title = name .. " " .. opcode
  local header = add(tree, "message", tvb(0, HEADER), name)
  add(header, "service", tvb(2, 1), code_name(DECLARED.services, service))
  add(header, "opcode", tvb(2, 1), opcode)
  add(header, "aid", tvb(2, 2), aid)
  add(header, "tid", tvb(4, 2), bits(tid, 0, 12))
  for bit, path in ipairs({"uir", "ack_rsp", "ack_req"}) do
    add(header, path, tvb(0, 1), bits(flags, bit, 1) == 1)
  end
  add(header, "length", tvb(6, 2), size)
  if size ~= limit - at then
    fail("the header announces " .. size .. " octets, and " .. (limit - at) .. " follow")
  end
  told.source = identifier(tree, 1, "source")
  told.destination = identifier(tree, 2, "destination")
  local fragment = piece > 0 or flags % 2 == 1
  local bare = at == limit and bits(flags, 2, 1) == 1 and not fragment
  add(header, "bare_ack", tvb(0, 1), bare):set_generated()
  if fragment then
    told.title = told.title .. " fragment " .. piece
    add(header, "fragment.number", tvb(1, 1), piece)
    add(header, "fragment.more", tvb(0, 1), flags % 2 == 1)
    readers.octets({path = "fragment.data", size = limit - at}, tree)
  elseif bare then
    told.title = told.title .. " ack"
  else
    tlvs(known and known.tlvs or {}, tree)
  end
end

local function dissect(buffer, pinfo, root)
  if protocol.prefs.builtin and builtin then pcall(builtin.call, builtin, buffer, pinfo, root) end
  tvb, data, at, limit = buffer, buffer:raw(), 0, buffer:len()
  param, network, addresses = nil, nil, {}
  local tree, told = root:add(protocol, buffer()), {title = "MIH"}
  local ok, problem = pcall(frame, tree, told)
  if not ok then
    if type(problem) ~= "table" then error(problem) end
    tree:add_proto_expert_info(malformed, "At octet " .. at .. ": " .. problem[1])
    told.title = told.title .. " [malformed]"
  end
  tree:append_text(", " .. told.title)
  local info = told.title
  if told.destination then info = told.source .. " -> " .. told.destination .. "  " .. info end
  if tostring(pinfo.cols.protocol) == "MIH" and not protocol.prefs.builtin then
    pinfo.cols.info:append("; " .. info) -- a further frame of this packet
  else
    pinfo.cols.protocol, pinfo.cols.info = "MIH", info
  end
  return buffer:len()
end

local function frame_size(buffer, _, offset) return HEADER + buffer(offset + 6, 2):uint() end

local TCP = 2 -- of pinfo.port_type

function protocol.dissector(buffer, pinfo, root)
  if pinfo.port_type == TCP then
    dissect_tcp_pdus(buffer, root, HEADER, frame_size, dissect)
    return buffer:len()
  end
  local offset = 0
  while offset < buffer:len() and (offset == 0 or buffer(offset, 1):uint() ~= 0) do -- or padding
    local size = buffer:len() - offset
    if size >= HEADER then size = math.min(size, frame_size(buffer, pinfo, offset)) end
    offset = offset + dissect(buffer(offset, size):tvb(), pinfo, root)
  end
  return offset
end

DissectorTable.get("udp.port"):add(DECLARED.port, protocol)
DissectorTable.get("tcp.port"):add(DECLARED.port, protocol)
DissectorTable.get("ethertype"):add(ETHERTYPE, protocol)
